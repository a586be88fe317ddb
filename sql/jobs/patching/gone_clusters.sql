SELECT cluster AS {{ column | name }} FROM {{ replaced }} UNION ALL SELECT earlier FROM {{ moves }}
