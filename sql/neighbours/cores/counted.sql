SELECT one, other, distance, place = {{ min_pts - 1 }} AS completes
FROM (
{{ nearest }}
) AS nearest
WHERE place < {{ min_pts }}
