SELECT p.g, p.w, {{ values | each('(p.{} - m.{}) * (p.{} - m.{}) AS {}') }}
FROM ({{ rows }}) AS p
JOIN {{ means }} AS m ON m.g = p.g
