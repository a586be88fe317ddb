{% from 'methods/grid/clique/keys.sql' import in_units %}
-- Each row with each cluster that holds it.
{% for subspaces in scans %}
SELECT p.rid, u.part
FROM (
    {{ in_units(search, subspaces, 'rid') }}
) AS p
JOIN {{ units }} AS u ON u.scan = {{ loop.index0 }} AND u.g = p.g AND u.unit = p.unit
{{ 'UNION ALL' if not loop.last }}
{% else %}
SELECT unit AS rid, part FROM {{ units }}
{% endfor %}
