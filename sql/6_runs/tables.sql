-- What the files that start a run in parts share.

-- _part_boxes: (part, box) a few boxes on the plane that hold the zones of each part.
