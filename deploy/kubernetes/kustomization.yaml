apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - deployment.yaml
  - service.yaml
  - disruption-budget.yaml
  - autoscaler.yaml
images:
  # Point this at the image that you pushed.
  - name: fbrs
    newName: fbrs
    newTag: 0.2.0
configMapGenerator:
  # List your controller files here, under `files`.
  - name: fbrs-controllers
generatorOptions:
  # The server rereads the folder, so a new controller needs no new pods.
  disableNameSuffixHash: true
