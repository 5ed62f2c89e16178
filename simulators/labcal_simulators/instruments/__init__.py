"""Each instrument's command language and behaviour."""
