-- A question is what estimate or shares has worked out of its arguments. It needs no job.

CALL arealinterp._define_type('_question', $$
    area geometry, area_kind text, layer arealinterp._layer, surface regclass, chosen_group jsonb,
    variable text, kind text, basis text, missing text,  -- of estimate alone
    id_columns name[],
    in_group text, in_surface_group text,  -- conditions for the rows of the source and the surface
    probe text, bands integer,  -- a query for the SRID and the bands, where no catalog has them
    group_probe text,           -- and one for whether the group has any row

    -- _aim adds these.
    copies geometry[], boxes geometry[],  -- the area in the source's coordinates, at each lap
    projection arealinterp._projection, metres float8, tolerance float8,
    query text  -- for what lies under the boxes
    $$);
