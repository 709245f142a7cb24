"""Writing a shot's report to a file."""

from pathlib import Path

from sensor_models.errors import InputError
from service.archive.reading import Shot
from service.durable import make_directories, write_atomically
from service.report.as_html import render_html
from service.report.as_pdf import render_pdf
from service.report.charts import Window
from service.report.contents import contents_of

_RENDERERS = {".html": render_html, ".htm": render_html, ".pdf": render_pdf}


def write_report(shot: Shot, path: Path, reduction: str | None = None, window: Window | None = None) -> None:
    """HTML or PDF by the suffix, whole or not at all. `window` limits the plots, in seconds."""
    if (render := _RENDERERS.get(path.suffix.lower())) is None or path.is_dir():
        raise InputError(f"{path}: a report's name must end in .html or .pdf")
    if path.resolve().is_relative_to(shot.path.resolve()):
        raise InputError(f"{path} is inside the shot, which is never written to; choose another folder")
    rendered = render(contents_of(shot, reduction, window))
    make_directories(path.parent)
    write_atomically(path, rendered)
