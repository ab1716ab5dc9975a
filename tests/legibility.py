"""What would spoil a figure on a slide."""

from itertools import combinations

from matplotlib.text import Text

SMALLEST_FONT = 7


def drawn_texts(figure):
    """Matplotlib also keeps ticks that lie outside their axes, and never draws them."""
    drawn, draw = {}, Text.draw

    def record(text, renderer):
        if text.get_visible() and text.get_text().strip():
            drawn[id(text)] = text
        draw(text, renderer)

    figure.draw_without_rendering()
    Text.draw = record
    try:
        figure.draw_without_rendering()
    finally:
        Text.draw = draw
    return list(drawn.values())


def faults(figure):
    texts = drawn_texts(figure)
    boxes = [text.get_window_extent().padded(-0.5) for text in texts]
    found = [f"tiny: {x.get_text()}" for x in texts if x.get_fontsize() < SMALLEST_FONT]
    for text, box in zip(texts, boxes, strict=True):
        if figure.bbox.count_contains(box.corners()) < 4:
            found.append(f"clipped: {text.get_text()}")
    for (a, first), (b, second) in combinations(zip(texts, boxes, strict=True), 2):
        if first.overlaps(second):
            found.append(f"overlapping: {a.get_text()} and {b.get_text()}")
    return found
