"""The findings on what an index has published."""

from collections.abc import Iterator

import pandas as pd

from indexsmith import quality
from indexsmith.store.home import HomeFolder
from indexsmith.store.index_store import IndexStore

SHOWN = 5


def own_findings(store: IndexStore) -> pd.DataFrame:
    """Every warning and accepted block. Where none were kept, the frozen inputs give them."""
    if (stored := store.findings()) is not None:
        return stored
    chain = store.chain()
    definition, raw = chain.definition, chain.raw_prices
    holdings = quality.inspect_holdings(definition, raw, chain.weights)
    return quality.FINDINGS.join([quality.inspect(definition, raw), holdings])


def published_findings(home: HomeFolder, store: IndexStore) -> pd.DataFrame:
    """With those of the indices that it holds, as `calculate` gives them."""
    held = (IndexStore(home.index(index.id)) for index in store.definition().held_indices())
    stores = [*(each for each in held if each.progress().reached), store]
    return quality.FINDINGS.join(map(own_findings, stores)).drop_duplicates(ignore_index=True)


def findings_status(store: IndexStore) -> Iterator[tuple[str, str]]:
    """Labelled paragraphs for `status`."""
    findings = own_findings(store)
    for each in findings.tail(SHOWN).itertuples():
        yield "accepted" if each.blocking else "warning", quality.told(each.check, each.message)
    if len(findings) > SHOWN:
        export = f"indexsmith export {store.path.stem} findings"
        yield "warning", f"{len(findings) - SHOWN:,} earlier findings: see `{export}`"
