-- Whether `title` is what GIS tools and data frames call the column in which they number rows.
SELECT title ~* '^(gid|(ogc_)?fid|oid_?|objectid(_\d+)?|cartodb_id|row_?(id|no|num(ber)?)|index)$'
