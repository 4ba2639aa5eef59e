"""The sizes past which a file is refused, so that it fails at once and not by exhausting memory."""

from psimf.core.errors import InputError

LONGEST_ROW = 16_000_000
MOST_HELD_BYTES = 1_000_000_000  # of a pipe, a workbook, or a compressed binary file
# Real tables inflate 3 to 30 times. Small files may do as they like.
MOST_INFLATION, FREELY_INFLATED_BYTES = 100, 1_000_000_000


def require_holdable(size: int) -> None:
    if size > MOST_HELD_BYTES:
        raise InputError(
            f"The content is past the limit of {MOST_HELD_BYTES / 1e9:g} GB for a pipe, a workbook "
            "or a compressed binary file. Save it as a CSV file."
        )


def require_modest_inflation(size: int, packed_size: int) -> None:
    if size > max(FREELY_INFLATED_BYTES, MOST_INFLATION * packed_size):
        raise InputError(
            f"The file is too large when unpacked: it inflates past the limit of {MOST_INFLATION} "
            "times its size. If it really is a table, save it as plain CSV."
        )
