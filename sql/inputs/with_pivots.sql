SELECT p.*, {{ axes | each('d.{}') }}
FROM {{ points }} AS p
LEFT JOIN {{ distances }} AS d ON d.rid = p.rid
