import pytest
import yaml

from indexsmith.definitions.catalogue import load_definition
from indexsmith.definitions.forms import ELSEWHERE, FORMS, OVERLAY_FORMS, right_form
from indexsmith.errors import DefinitionError, misspelt
from indexsmith.methods.basket import Basket
from tests.builders import basket

BASKET = basket(cash="SOFR")
SELECTION = {key: value for key, value in BASKET.items() if key != "weights"}
SELECTION |= {"method": "selection", "universe": ["A"], "rank": ["dividend_yield"]}
SHOWN = {
    *(f"{key}: {form}" for key, form in FORMS.items()),
    *(f"overlays: {form}" for form in OVERLAY_FORMS.values()),
    *ELSEWHERE.values(),
}


def refusal(keys):
    with pytest.raises(DefinitionError) as refused:
        load_definition(keys)
    return str(refused.value)


@pytest.mark.parametrize("form", sorted(SHOWN))
def test_every_form_that_is_shown_is_valid(form):
    keys = yaml.safe_load(form)
    base = BASKET if keys.keys() <= Basket.model_fields.keys() else SELECTION
    assert keys.keys() <= load_definition(base | keys).model_fields_set


@pytest.mark.parametrize(
    ("word", "variant"),
    [
        ("NTR", "net"),
        ("gtr", "gross"),
        ("PR", "price"),
        ("total return", "gross"),
        ("Net Total Return", "net"),
    ],
)
def test_the_words_of_guidelines(word, variant):
    assert load_definition(basket(variant=word)).variant == variant


@pytest.mark.parametrize(
    ("keys", "shown", "not_suggested"),
    [
        (SELECTION | {"sectors": ["Energy"]}, "screens: [\"sector in ['Energy'", "exclude_sectors"),
        (SELECTION | {"include_sectors": ["Energy"]}, "The keys are", "Did you mean"),
        (BASKET | {"calendar": "XNSE"}, "no exchange code", "XNZE"),
        (BASKET | {"rebalance": "month_start"}, "For example, rebalance: {", "Did you mean"),
        (BASKET | {"trading_cost": True}, "not True. For example, trading_cost: 0", "Did you mean"),
        (BASKET | {"leverage": 2}, "overlays: [{type: leverage, exposure: 2", "Did you mean"),
        (BASKET | {"base_date": "2024-01-02"}, "start: 2024-01-02", "Did you mean"),
        (BASKET | {"weights": ["A", "B"]}, "For example, weights: {SPY: 60", "Did you mean"),
        (BASKET | {"overlays": ["leverage"]}, "exposure is missing. For example", "fee"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_mistake_shows_the_right_form_and_nothing_of_another_meaning(keys, shown, not_suggested):
    said = refusal(keys)
    assert shown in said
    assert not_suggested not in said.partition("The keys are")[0]


@pytest.mark.parametrize(
    ("word", "choice", "is_slip"),
    [
        ("wieghts", "weights", True),
        ("Month End", "month_end", True),
        ("min_exposure", "max_exposure", False),
        ("gross_return", "excess_return", False),
    ],
)
def test_only_a_slip_of_the_keys_is_corrected(word, choice, is_slip):
    assert bool(misspelt(word, [choice])) == is_slip


@pytest.mark.parametrize(
    ("keys", "lines"),
    [
        ({"rank": ["roe desc"]}, ["rank.0.measure: this cannot be read.", "roe desc", "^"]),
        (
            {"weighting": "roe^2"},
            ["weighting.by: a formula cannot do this. Write a power with **.", "roe^2", "^^^^^"],
        ),
        (
            {"select": {"top": "10%"}},
            [f"select.top must be a whole number, not '10%'. {right_form(['select'])}"],
        ),
    ],
)
def test_a_fault_is_said_once_and_under_keys_that_can_be_written(keys, lines):
    assert [line.strip() for line in refusal(SELECTION | keys).splitlines()[1:]] == lines
