SELECT label FROM {{ clusters }} ORDER BY c
