-- The rows that are not dirty, yet whose cluster gets another number or another first row.
SELECT r.*
FROM {{ rest }} AS r
JOIN {{ numbering }} AS n ON n.part = r.part
WHERE n.cluster <> r.earlier OR r.is_first <> (r.rid = n.first_rid)
