from assets.metadata import column_schema
from indexsmith.market.inputs import INPUTS
from indexsmith.stages.chain import STAGES


def test_every_column_that_the_ui_shows_is_described():
    tables = [*INPUTS.values(), *(stage.TABLES[0] for stage in STAGES)]
    columns = [(table.name, column) for table in tables for column in column_schema(table).columns]
    assert [(table, each.name) for table, each in columns if not each.description] == []
