"""The one limit on what a shareable output may say about few people."""

SMALLEST_GROUP = 5
MASKED = f"<{SMALLEST_GROUP}"


def masked_count(count: int) -> int | str:
    return MASKED if 0 < count < SMALLEST_GROUP else int(count)
