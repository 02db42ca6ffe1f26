"""The stopover family: transience and daily departure of migrants."""
