"""Plain data drawn as one HTML page, or as a figure. Importing this needs the extra `report`.

`contents` says what a page is made from: `plates` of `shapes`, coloured by `scales`, and `fits`.
`cartography` and `charts` draw, and `page` puts it all into `templates`.
"""

from .cartography import as_figure
from .page import as_html

__all__ = ["as_figure", "as_html"]
