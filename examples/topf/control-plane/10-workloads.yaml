cluster:
  allowSchedulingOnControlPlanes: true
