"""Users' names in a figure: wrapped to a width, and in a font that has their letters."""

import functools
import textwrap
import unicodedata
import warnings

from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.text import Text


def width_of(text: str) -> int:
    """Return the widest line in letters, where a Chinese or Japanese one counts as two."""
    return max(
        sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in line)
        for line in text.split("\n")
    )


def wrapped(text: str, letters: float) -> str:
    def fill(line: str) -> str:
        return textwrap.fill(line, max(int(letters * len(line) / max(width_of(line), 1)), 1))

    return "\n".join(map(fill, text.split("\n")))


def cover(drawn: Artist) -> None:
    """Add installed fonts for the letters that a text's own lacks, and warn of those in none."""
    scripts = set[str]()
    for text in drawn.findobj(Text):
        if (words := text.get_text()).isascii():
            continue
        own = _letters(font_manager.findfont(text.get_fontproperties()))
        lacking = {letter: _family_with(letter) for letter in set(words) - own - {"\n"}}
        if families := sorted(set(filter(None, lacking.values()))):
            text.set_fontfamily([*text.get_fontfamily(), *families])
        scripts |= {_script(letter) for letter, family in lacking.items() if not family}
    if scripts:
        warnings.warn(
            f"no font that matplotlib knows has the {' and '.join(sorted(scripts))} letters of a "
            "name, so figures show boxes for them. Pages use the browser's fonts. Install one, "
            "such as Noto Sans, and delete fontlist-*.json from matplotlib's cache folder.",
            stacklevel=2,
        )


def _script(letter: str) -> str:
    return unicodedata.name(letter, "UNKNOWN").split()[0]


@functools.lru_cache(8)
def _letters(path: str) -> frozenset[str]:
    return frozenset(map(chr, font_manager.get_font(path).get_charmap()))


@functools.cache
def _family_with(letter: str) -> str | None:
    """Return an upright font that has a letter. Last Resort claims them all, and draws boxes."""
    fonts = font_manager.fontManager.ttflist
    for font in sorted(fonts, key=lambda font: ("Sans" not in font.name, font.name)):
        if font.style != "normal" or "lastresort" in font.name.lower().replace(" ", ""):
            continue
        try:
            face = font_manager.get_font(font.fname)
        except (OSError, RuntimeError):  # it was removed or damaged after matplotlib listed it
            continue
        if face.scalable and face.get_char_index(ord(letter)):
            return font.name
    return None
