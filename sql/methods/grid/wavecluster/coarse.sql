SELECT s.g, {{ axes | each('s.c{}') }}, p.part FROM {{ significant }} AS s JOIN {{ parts }} AS p ON p.node = s.node
