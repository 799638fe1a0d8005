"""Gathering the plain data that `report` draws. Importing this needs the extra `report`."""

from .contents import main_plate, page_contents

__all__ = ["main_plate", "page_contents"]
