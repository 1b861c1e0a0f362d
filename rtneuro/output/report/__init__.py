"""`report.html`. A module here that is named after a measure draws it and words its method."""

import base64
import html
import io
from collections.abc import Iterable, Sequence
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import matplotlib as mpl
import mne

from rtneuro.errors import log
from rtneuro.names import printable
from rtneuro.output import wording
from rtneuro.output.folder import REPORT, StoredRun, replace_file
from rtneuro.output.report import methods, quality
from rtneuro.output.report.drawing import STYLE, Picture

_CSS = """
.verdict { font-size: 1.35rem; padding: .6rem 1rem; margin-bottom: .5rem; border-radius: .3rem;
  border-left: .5rem solid #999; background: #f3f3f3; overflow-wrap: anywhere }
.verdict.found { border-color: #009E73; background: #e5f5f0 }
.verdict small { display: block; font-size: 1rem; color: #444 }
.plain { white-space: pre-wrap; overflow-wrap: anywhere }
figure img { max-width: 100% }
"""


def write_report(run: StoredRun) -> Path:
    """Write a page that needs no network and no other file."""
    report = mne.Report(title="rtneuro report", verbose="error")
    report.add_custom_css(_CSS)
    report.add_html(_verdict(run), "Verdict", tags=("verdict",))
    parts = {
        name: import_module(f"{__name__}.{name}")
        for name in run.config.measures
        if name in run.results.children and find_spec(f"{__name__}.{name}")
    }
    with mpl.rc_context(STYLE):
        for name, part in {"quality": quality, **parts}.items():
            try:
                content = part.tables(run) if hasattr(part, "tables") else []
                body = "".join(map(_image, part.pictures(run))) + "".join(
                    _table(*t) for t in content
                )
            except Exception as error:  # the other sections are still worth having
                log.warning("The report's section on %s failed: %r", name, error)
                body = _paragraph(f"This section could not be drawn: {error!r}")
            report.add_html(body or _paragraph("No trials."), part.TITLE, tags=(name,))
    sentences = [methods.describe(run), *(part.method(run) for part in parts.values())]
    toml = html.escape(run.config.to_toml())
    settings = f"<details><summary>All settings</summary><pre>{toml}</pre></details>"
    report.add_html(_paragraph(" ".join(sentences)) + settings, "Methods", tags=("methods",))
    replace_file(
        run.folder / REPORT,
        lambda path: report.save(path, open_browser=False, overwrite=True, verbose="error"),
    )
    return run.folder / REPORT


def _text(content: object) -> str:
    return html.escape("\n".join(map(printable, str(content).split("\n"))))


def _paragraph(content: str) -> str:
    return f'<p class="plain">{_text(content)}</p>'


def _table(titles: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    head = "".join(f"<th>{_text(title)}</th>" for title in titles)
    body = "".join(f"<tr>{''.join(f'<td>{_text(c)}</td>' for c in row)}</tr>" for row in rows)
    return (
        f'<table class="table table-sm"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>'
    )


def _image(picture: Picture) -> str:
    content = io.BytesIO()
    picture.figure.savefig(content, format="png", pil_kwargs={"compress_level": 3})
    source = f"data:image/png;base64,{base64.b64encode(content.getvalue()).decode()}"
    caption, width = _text(picture.caption), round(96 * picture.figure.get_figwidth())
    return (
        f'<figure><img src="{source}" alt="{caption}" width="{width}">'
        f'<figcaption class="figure-caption">{caption}</figcaption></figure>'
    )


def _verdict(run: StoredRun) -> str:
    summary = run.summary
    cards = "".join(
        f'<div class="verdict{" found" * verdict["detected"]}"><b>{_text(target)}</b>: '
        f"{_text(verdict['text'])}<small>{_text(verdict['note'])}</small></div>"
        for target, verdict in summary["verdicts"].items()
    )
    lines = [*wording.advice(summary), *summary.get("alarms", ())]
    if run.config.stop.detection and run.config.stop.action == "end" and summary["stop_reason"]:
        lines.append("Stopping at detection inflates ITPC and amplitude estimates.")
    lines += [f"Warning: {warning}" for warning in summary["warnings"]]
    return (
        cards
        + _table(*wording.headline_table(summary))
        + "".join(map(_paragraph, [wording.status_line(summary), *lines]))
    )
