# The rotation of awsusf over three sub-indices that are calculated here from single stocks.
extends: awsusf
id: awsusf_stocks
name: U.S. factor rotation over our own sub-indices (not Solactive's)
start: 2022-11-02
live: null

indices: {US_VALUE: us_value, US_MOMENTUM: us_momentum, US_MINVOL: us_minvol}
