import pytest
import yaml

from indexsmith.definitions.catalogue import load_definition
from indexsmith.errors import DefinitionError
from tests.builders import basket
from tests.indexsmith.stages.test_mandates import amended


@pytest.mark.parametrize("isin", ["US0378331005", "AU0000XVGZA3", "GB0002634946", "DE0008469008"])
def test_an_isin_is_taken_with_its_own_check_digit_and_no_other(isin):
    assert load_definition(basket(identifiers={"isin": isin.lower()})).identifiers.isin == isin
    for digit in set("0123456789") - {isin[-1]}:
        with pytest.raises(DefinitionError, match="check digit"):
            load_definition(basket(identifiers={"isin": isin[:-1] + digit}))


def test_an_index_with_another_id_does_not_inherit_them(tmp_path):
    parent = tmp_path / "parent.yaml"
    changes = [amended(2, identifiers={"ticker": "NEW"})]
    parent.write_text(yaml.safe_dump(basket(identifiers={"ticker": "OLD"}, amendments=changes)))
    assert load_definition({"extends": parent}).identifiers.ticker == "OLD"
    other = load_definition({"extends": parent, "id": "other"})
    assert (other.identifiers.ticker, other.amendments) == (None, ())
