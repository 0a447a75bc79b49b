"""Checks on how the rows in `incoming` fit the stored ones."""

from indexsmith.errors import listing
from indexsmith.readers.findings import Findings, Place
from indexsmith.readers.options import ADJUSTED, SPLIT_ADJUSTED, TRADED
from indexsmith.store.database import Connection

_SEAMS = f"""
    WITH spans AS (
        SELECT id, min(date) AS first, max(date) AS last,
            arg_min(close, date) AS first_close, arg_max(close, date) AS last_close,
            arg_min(origin, date) + $first AS origin
        FROM incoming GROUP BY id
    ), seams AS (
        SELECT s.origin, s.id, s.first < s.last AS is_series,
            min(p.date) < s.first AS has_earlier, max(p.date) > s.last AS has_later,
            max(abs(p.close / s.first_close - 1)) FILTER (p.date = s.first) AS first_step,
            max(abs(p.close / s.last_close - 1)) FILTER (p.date = s.last) AS last_step,
            bool_or(o.basis = '{ADJUSTED}') AS was_adjusted
        FROM spans s JOIN prices p ON p.id = s.id JOIN origins o ON o.origin = p.origin
        GROUP BY s.origin, s.id, s.first, s.last
    )
    SELECT name, id,
        is_series AND basis <> '{TRADED}'
            AND greatest(if(has_earlier, first_step, 0), if(has_later, last_step, 0))
                > if(basis = '{SPLIT_ADJUSTED}', 0.02, 0.0005),
        was_adjusted OR basis = '{ADJUSTED}'
    FROM seams JOIN origins USING (origin) WHERE has_earlier OR has_later ORDER BY name, id
"""
"""Ids whose history the new closes cover only in part: whether the two disagree where they meet,
by more than rounding or a vendor's correction, and whether either contains dividends."""

_LEFT_OVER = """
    SELECT concat(o.id, ' in ', o."index", ' on ', o.date)
    FROM compositions o SEMI JOIN incoming n USING (date, "index")
    ANTI JOIN incoming m USING (date, "index", id)
    WHERE o.weight <> 0 ORDER BY 1
"""


def check_seams(connection: Connection, first: int, findings: Findings) -> None:
    """Each download of adjusted closes has its own scale, so two joined can show a false return."""
    if not connection.execute("FROM origins WHERE basis <> ? LIMIT 1", [TRADED]).fetchall():
        return
    for name, id, disagree, adjusted in connection.execute(_SEAMS, {"first": first}).fetchall():
        if disagree:
            Place(name, findings).fault(
                f"its closes of {id} differ from the stored ones where they meet, as adjusted "
                "closes do after a dividend or split, and would show a false return there. Load "
                "the whole history from one download or, if these are as traded, pass "
                "--closes traded."
            )
        elif adjusted:
            Place(id, findings).warn(
                "adjusted closes now join closes from another file. If a dividend or split fell "
                "between the two downloads, load the whole history from one."
            )


def check_members(connection: Connection, findings: Findings) -> None:
    """A corrected composition does not remove a member by leaving it out."""
    if members := [member for (member,) in connection.execute(_LEFT_OVER).fetchall()]:
        Place("compositions", findings).warn(
            f"{listing(members, 4)} stays from an earlier load. "
            "To remove a member, give it a weight of 0 or use --withdraw."
        )


def check_priced(connection: Connection, first: int, findings: Findings) -> None:
    """An action under a misspelt id would never apply."""
    unpriced = connection.execute(
        """SELECT DISTINCT id FROM actions ANTI JOIN prices USING (id)
        WHERE origin >= ? AND type <> 'rename'
            AND id NOT IN (SELECT other_id FROM actions WHERE type = 'rename')
            AND EXISTS (FROM prices) ORDER BY id""",
        [first],
    ).fetchall()
    for (id,) in unpriced:
        Place(id, findings).warn("actions but no prices. Check that the ids are spelled alike.")
