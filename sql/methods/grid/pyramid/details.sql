SELECT part, count(*) AS cells, sum(area) AS area, sum(weight) / sum(area) AS density FROM {{ cells }} GROUP BY part
