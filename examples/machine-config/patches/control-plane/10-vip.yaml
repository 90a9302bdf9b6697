apiVersion: v1alpha1
kind: Layer2VIPConfig
name: 192.0.2.10
link: eth0
