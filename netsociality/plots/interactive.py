"""The report's drawing, as an empty Bokeh figure. The page's own script fills its tables."""

from __future__ import annotations

from functools import cache
from typing import Any

from netsociality._common import import_extra
from netsociality.plots.colours import GREY

_SEGMENTS = ("x0", "y0", "x1", "y1")
_TOOLTIP = (
    '<div style="font-size: 15px"><b><bdi>@label</bdi></b><br>@score<br><bdi>@detail</bdi></div>'
)


@cache
def bokeh_script() -> str:
    resources = import_extra("bokeh.resources", "report")
    return "\n".join(resources.Resources("inline", components=["bokeh"]).js_raw)


@cache
def empty_network() -> dict[str, Any]:
    """For `Bokeh.embed.embed_item`. It tells the page of taps and moves through events."""
    models, embed = (import_extra(f"bokeh.{name}", "report") for name in ("models", "embed"))
    ranges = {f"{axis}_range": models.Range1d(name=axis) for axis in "xy"}
    frame = {"min_border": 0, "outline_line_color": None, "toolbar_location": None}
    plot = models.Plot(sizing_mode="stretch_both", **ranges, **frame)

    def add(name: str, glyph: Any, *columns: str, **look: Any) -> Any:
        """Each of the columns gives the glyph's property of the same name."""
        source = models.ColumnDataSource({column: [] for column in columns}, name=name)
        return plot.add_glyph(source, glyph(**{x: {"field": x} for x in columns}, **look))

    lines = *_SEGMENTS, "line_width"
    add("ties", models.Segment, *lines, "line_alpha", line_color=GREY)
    add("own ties", models.Segment, *lines, line_color="black")
    add("likely ties", models.Segment, *lines, line_color="#B0208C", line_dash="dashed")
    head = {"marker": "triangle", "line_color": None}
    add("arrows", models.Scatter, "x", "y", "size", "angle", "fill_color", **head)
    nodes = add(
        "nodes",
        models.Scatter,
        "x",
        "y",
        "size",
        "marker",
        "fill_color",
        "line_width",
        line_color="#404040",
    )
    nodes.data_source.data.update(label=[], score=[], detail=[])
    add("rings", models.Scatter, "x", "y", "size", "line_width", fill_color=None)
    text = {"text_font_size": "14px", "text_color": "black", "text_baseline": "middle"}
    backing = {"background_fill_color": "white", "background_fill_alpha": 0.88}
    place = "x", "y", "x_offset", "y_offset"
    add("names", models.Text, *place, "text", text_align="center", **text, **backing)

    zoom, pan = models.WheelZoomTool(), models.PanTool()
    plot.add_tools(zoom, pan, models.HoverTool(renderers=[nodes], tooltips=_TOOLTIP))
    plot.toolbar.update(active_scroll=zoom, active_drag=pan)
    tell = "document.dispatchEvent(new CustomEvent('network-{}', {{detail: cb_obj}}))"
    plot.js_on_event("tap", models.CustomJS(code=tell.format("tap")))
    plot.js_on_event("rangesupdate", models.CustomJS(code=tell.format("move")))
    return dict(embed.json_item(plot))
