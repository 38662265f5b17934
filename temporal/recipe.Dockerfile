# A recipe as an image that runs it. Build the image of temporal/Dockerfile first, then:
#   docker build -f temporal/recipe.Dockerfile -t my-recipe path/to/recipe
ARG CAIRNML_IMAGE=cairnml
FROM ${CAIRNML_IMAGE}
COPY --chown=node:node . project
WORKDIR /home/node/project
RUN if [ -f package-lock.json ]; then npm ci --omit=dev; fi
CMD ["run", "."]
