export const PIPELINE_ATTRIBUTE = {
  name: 'CairnmlPipeline',
  type: 'KEYWORD',
  cliType: 'Keyword',
  protoType: 2,
} as const;
export const TAGS_ATTRIBUTE = {
  name: 'CairnmlTags',
  type: 'KEYWORD_LIST',
  cliType: 'KeywordList',
  protoType: 7,
} as const;

/** By these, the Temporal UI can search runs. */
export const SEARCH_ATTRIBUTES = [PIPELINE_ATTRIBUTE, TAGS_ATTRIBUTE];
