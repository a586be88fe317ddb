SELECT one, other
FROM (
{{ pairs }}
) AS candidates
WHERE distance <= {{ eps | double }}{{ ' AND lapse <= %s' % (time_eps | double) if time_eps }}
