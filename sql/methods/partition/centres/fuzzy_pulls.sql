SELECT g, j, w * power(degree, {{ fuzziness | double }}) AS w, cost, {{ space.columns | each('offset_{}') }}
FROM (
{{ degrees }}
) AS degrees
