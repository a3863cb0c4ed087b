# docs/replicas.md has the secrets that must exist first.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - api.yaml
  - workers.yaml

images:
  # Set newName and newTag to where you pushed the image, here or in an overlay.
  - name: pursuit
    newTag: 0.2.0
