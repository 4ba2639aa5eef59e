# Read each table of each copy once.

LONG_TABLES = "|".join(
    name for base in DATABASES.values() for name, table in base.tables.items() if table.wanted_by
)


rule synthesize:
    """Making a synthetic copy"""
    output:
        directory(SYNTHETIC_COPY),
    params:
        synthetic=settings["synthetic"],
    script:
        "../../scripts/synthesize.py"


rule extract:
    """Reading"""
    input:
        synthetic_copy,
        unpack(dictionaries),
    output:
        extract=f"{RESTRICTED}/extract/{{table}}.{{fingerprint}}.parquet",
    wildcard_constraints:
        table=rf"(?!(?:{LONG_TABLES})\.)[A-Za-z_]+",
    priority: 10
    script:
        "../../scripts/extract.py"


# Also the other long tables, of which only some items are kept.
use rule extract as extract_labevents with:
    wildcard_constraints:
        table=LONG_TABLES,
    priority: 20
    threads: 4
    resources:
        runtime=growing(60),


rule describe_copy:
    """Checking the copy"""
    input:
        unpack(all_extracts),
    output:
        copy_facts=COPY_FACTS,
    priority: 10
    script:
        "../../scripts/describe_copy.py"
