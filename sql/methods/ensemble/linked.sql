SELECT node, part FROM {{ parts }} WHERE node IN (SELECT one FROM {{ pairs }} UNION SELECT other FROM {{ pairs }})
