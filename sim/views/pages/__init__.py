"""HTML files that open offline: everything that one needs is inside it."""

import json
from importlib import resources

import jinja2
from markupsafe import Markup


def page(template: str, data: object, **parts: object) -> bytes:
    """Fill a template. `data` reaches its scripts as JSON, and `parts` are escaped as text."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__, ""), autoescape=True, undefined=jinja2.StrictUndefined
    )
    text = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    filled = environment.get_template(f"{template}.html.jinja").render(
        data=Markup(text), inline=_inline, **parts
    )
    return filled.encode(errors="backslashreplace")


def _inline(name: str) -> Markup:
    folder = (
        resources.files("plotly") / "package_data"
        if name == "plotly.min.js"
        else resources.files(__name__)
    )
    return Markup((folder / name).read_text("utf-8"))
