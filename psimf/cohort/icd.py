"""ICD code ranges, in the order of the classification."""

# ICD-10-CM inserts categories with a letter between numbered ones, so text order misplaces them.
# Each has a key here that sorts where the tabular list of April 2026 puts it. A numbered category
# gets "0" as the fourth character of its key. O9A and QA0 come last in their chapters, as in text.
INSERTED_CATEGORIES = {
    "C4A": "C431",
    "C7A": "C751",
    "C7B": "C752",
    "D3A": "D361",
    "I1A": "I161",
    "I5A": "I521",
    "J4A": "J441",
    "M1A": "M1-0",  # just before M10, and still under the prefix M1
    "Z3A": "Z361",
}
# This block is named after J4A, but goes on to J47.
_BLOCKS = {("J40", "J4A"): ("J40", "J47")}


def sort_key(code: str, version: int) -> str:
    """Text that sorts as the code does; the key of a code starts with the keys of its parents."""
    if version != 10 or len(code) < 3:
        return code
    return INSERTED_CATEGORIES.get(code[:3], code[:3] + "0") + code[3:]


def code_range(codes: str, version: int) -> tuple[str, str]:
    """The keys of the ends of "T20-T32", or of one code such as "V45.11"."""
    low, _, high = codes.upper().replace(".", "").partition("-")
    low, high = _BLOCKS.get((low, high), (low, high or low))
    return sort_key(low, version), sort_key(high, version)


def in_range(key: str, low: str, high: str) -> bool:
    """Both ends count, with every longer code that starts with them."""
    return low <= key and key[: len(high)] <= high
