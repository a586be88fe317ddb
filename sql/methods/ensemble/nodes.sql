SELECT site AS node FROM {{ patterns }}
