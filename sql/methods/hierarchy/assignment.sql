-- Each row with its part and its leaf. Where copies are one site, each is still shown as a leaf.
SELECT {{ grown.snapshot.carried | each('p.{}') }}, s.part,
       CAST({{ 'row_number() OVER (PARTITION BY p.g ORDER BY p.rid) - 1' if grown.hides_copies else 's.leaf' }} AS BIGINT) AS leaf
FROM (
{{ grown.members }}
) AS p
JOIN {{ parts }} AS s ON s.site = p.site
