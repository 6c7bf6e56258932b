# The Secret anonimos holds the passwords, and ANONIMOS_KEY. The volume claim anonimos holds job.toml. It must last and be
# writable, since the list of erasures lies beside the job file. Run `forget` in a pod that mounts it too.
apiVersion: batch/v1
kind: CronJob
metadata: { name: anonimos }
spec:
  schedule: "15 2 * * *"
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 1
      template:
        spec:
          restartPolicy: Never
          securityContext: { runAsNonRoot: true, fsGroup: 10001 }
          containers:
            - name: anonimos
              image: neo4j-anonimos # As you built it from docker/Dockerfile, and pushed it.
              args: [run, /var/lib/anonimos/job.toml]
              envFrom: [{ secretRef: { name: anonimos } }]
              volumeMounts: [{ name: job, mountPath: /var/lib/anonimos }]
          volumes:
            - { name: job, persistentVolumeClaim: { claimName: anonimos } }
