SELECT cluster AS {{ column | name }} FROM {{ affected }} UNION ALL SELECT earlier FROM {{ moves }}
