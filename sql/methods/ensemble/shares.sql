SELECT one, other, share FROM {{ pairs }}
