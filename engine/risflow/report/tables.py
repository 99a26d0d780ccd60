"""Results as tables."""

import html

from .results import Results


def as_text(results: Results) -> str:
    rows = (row for row in results.rows if row.iteration is None)
    return "\n".join(f"{r.variant} {r.point} {r.metric} {r.value:.4g} ({r.frames})" for r in rows)


def as_html(results: Results) -> str:
    return f"<pre>{html.escape(as_text(results))}</pre>"


def timing(results: Results) -> str:
    return "\n".join(f"{name:30} {s:8.2f} s" for name, s in results.block_seconds.items())
