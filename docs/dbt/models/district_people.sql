{{ config(materialized='table') }}

SELECT id, name, arealinterp.estimate(geom, '{{ source("town", "tracts") }}', 'pop') AS pop, geom
FROM {{ source('town', 'districts') }}
