SELECT lost
FROM (SELECT (SELECT sum(pop) FROM {{ source('town', 'tracts') }}) - sum(pop) AS lost
      FROM {{ ref('district_people') }}) balance
WHERE abs(lost) > 0.5
