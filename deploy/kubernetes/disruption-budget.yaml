apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: fbrs
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: fbrs}
