name: topf
description: A cluster that topf.yaml and its patch folders describe
runtime: nodejs
