machine:
  install:
    disk: /dev/sda
