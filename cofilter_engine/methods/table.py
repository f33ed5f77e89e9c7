"""The methods on offer. Listing their names imports none of them, so it needs no NumPy."""

# Each name, and where its class is. The first is the default.
METHODS = {
    "cofilter": "cofilter_engine.methods.cofilter:CoFilter",
    "adafilter": "cofilter_engine.methods.adafilter:AdaFilter",
}
