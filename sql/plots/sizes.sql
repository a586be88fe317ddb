SELECT cluster, size FROM {{ numbering }}
